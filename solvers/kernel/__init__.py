"""What every proof rests on: operators, interval arithmetic, the tape, bound tightening, safe LP bounds."""

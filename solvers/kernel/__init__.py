"""What every proof rests on: expressions, operators, intervals, bound tightening and safe LP bounds."""

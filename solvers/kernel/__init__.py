"""What every proof rests on: operators, the tape, FBBT, OBBT, the safe LP bound and the tree search."""

"""Operating points of a long line or a tree, by marching from station to station on the simulator."""

"""A proof whose work adds up along a network: pieces are bounded in boxes, and joined along a tree."""

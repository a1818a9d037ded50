"""What pictures are drawn with. It knows no problem. Its modules load matplotlib."""

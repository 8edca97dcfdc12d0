"""What every figure is drawn with: a sheet of marks, its scales, and the files it becomes."""

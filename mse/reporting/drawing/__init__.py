"""What any chart is made of, and its two painters: SVG and Matplotlib."""

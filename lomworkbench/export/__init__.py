"""Write pictures, printable pages, and SVG and DXF files."""

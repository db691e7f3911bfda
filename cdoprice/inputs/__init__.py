"""Read files into a ``Deal``. No code below this package parses text."""

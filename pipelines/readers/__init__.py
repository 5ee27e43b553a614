"""Users' files to clean frames. One table reader finds encodings, headers, numbers and dates for every format."""

"""Recognises binary file formats by their content, whatever the file's name says.

This lets an error say what a file is when it is not the text that was expected.
"""

import re

XLSX = "an Excel workbook"
ODS = "an OpenDocument workbook"
# Maps a pattern of a file's first bytes to a description of the file. The first match wins.
_SIGNATURES = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis.opendocument.spreadsheet": ODS,
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": "an OpenDocument text or presentation",
    rb"\xd0\xcf\x11\xe0": (
        "an Office file of the old kind (.xls, .doc), or a workbook with a password; save it as "
        ".xlsx without one, or as CSV"
    ),
    rb"%PDF-": "a PDF document",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"BZh\d1AY": "compressed with bzip2; unpack it first",
    rb"\xfd7zXZ": "compressed with xz; unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    rb"Rar!\x1a": "a RAR archive; unpack it first",
    rb".{257}ustar[\x00 ][0 ][0\x00]": "a tar archive; unpack it first",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\x00": "an Arrow or Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB data file",
    rb"RDX[23]\n": "an R data file",
    rb"\$FL[23]@": "an SPSS data file",
    rb"\x7fELF|MZ\x90\x00": "a program",
}
# Several formats are ZIP archives, and are told apart by the name of a file inside the archive.
_ARCHIVES = {
    b"xl/workbook.xml": XLSX,
    b"xl/workbook.bin": "a binary Excel workbook (.xlsb); save it as .xlsx or CSV",
    b"word/document.xml": "a Word document",
    b"ppt/presentation.xml": "a PowerPoint presentation",
    b"Index/Document.iwa": "an Apple Numbers or Pages document; export it as .xlsx or CSV",
    b"content.xml": ODS,
}


def binary_kind(data: bytes) -> str | None:
    """Returns a description of a binary file, such as "a PDF document", from its bytes.

    The description completes the sentence "it is ...". The result is None for text, and for a
    binary format that is not listed here.
    """
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, data, re.DOTALL):
            return kind
    if not data.startswith(b"PK\x03\x04"):
        return None
    kinds = (kind for member, kind in _ARCHIVES.items() if member in data)
    return next(kinds, "a ZIP archive, or a damaged workbook")

import io
import zipfile

import openpyxl


def table(counts):
    return list(counts.genes), list(counts.samples), counts.values.tolist()


def warned(result):
    return " ".join(result.reading.warnings)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook(**sheets):
    """An xlsx file from rows, or from a mapping of cell addresses, for each worksheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        if isinstance(content, dict):
            for address, value in content.items():
                sheet[address] = value
        else:
            for row in content:
                sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()

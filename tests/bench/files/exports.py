"""Known S-parameters as analysers and solvers lay them out, written without the product."""

import io
import zipfile

import numpy as np

from tests.bench.files.samples import GRID_HZ

PAIRS = {
    "RI": lambda z: (z.real, z.imag),
    "MA": lambda z: (abs(z), np.angle(z, deg=True)),
    "DB": lambda z: (20 * np.log10(abs(z)), np.angle(z, deg=True)),
}


def terms(s):
    """By columns, which is not the order of the matrix in memory."""
    return [(i + 1, j + 1) for j in range(s.shape[1]) for i in range(s.shape[1])]


def cells(matrix, form):
    return [f"{part:.12e}" for i, j in terms(matrix[None]) for part in PAIRS[form](matrix[i - 1, j - 1])]


def table(s, headings, frequencies, form="RI", mark=","):
    names = [heading.format(i=i, j=j) for i, j in terms(s) for heading in headings[1:]]
    rows = [[f"{f:.12g}", *cells(matrix, form)] for f, matrix in zip(frequencies, s, strict=True)]
    return "".join(mark.join(row) + "\n" for row in [[headings[0], *names], *rows])


def pna_csv(s, grid_hz=GRID_HZ):
    rows = table(s, ["Freq(Hz)", "S{i}{j}(DB)", "S{i}{j}(DEG)"], grid_hz, "DB")
    return f"!CSV A.01.01\n!Keysight Technologies,N5222B,MY1,A.13\n\nBEGIN CH1_DATA\n{rows}END\n\n"


def rohde_csv(s, grid_hz=GRID_HZ):
    rows = table(s, ["freq[Hz]", "re:Trc{i}{j}_S{i}{j}", "im:Trc{i}{j}_S{i}{j}"], grid_hz, mark=";")
    return "# Version 1.00\n#\n" + rows.replace("\n", ";\n").replace(".", ",")


def anritsu_csv(s, grid_hz=GRID_HZ):
    numbers = range(1, len(terms(s)) + 1)
    head = "MS46524B\n!3/2/2026 10:00:00 AM\n!PARAMETER:," + ",".join(f"S{i}{j}" for i, j in terms(s))
    lines = [head, "PNT," + ",".join(f"FREQ{k}.GHZ,LOGMAG{k},PHASE{k}.DEG" for k in numbers)]
    for point, (hz, matrix) in enumerate(zip(grid_hz, s, strict=True), 1):
        values = cells(matrix, "DB")
        lines.append(
            f"{point}," + ",".join(f"{hz / 1e9},{values[2 * k - 2]},{values[2 * k - 1]}" for k in numbers)
        )
    return "\n".join(lines) + "\n"


def plain_csv(s, grid_hz=GRID_HZ):
    return table(s, ["Frequency (MHz)", "S[{i},{j}] Mag", "Phase (deg)"], grid_hz / 1e6, "MA")


def citi(s, grid_hz=GRID_HZ, form="RI"):
    word = {"RI": "RI", "MA": "MAGANGLE", "DB": "DBANGLE"}[form]
    lines = ["CITIFILE A.01.01", "#NA VERSION HP8753E.07.74", "NAME DATA", f"VAR FREQ MAG {len(s)}"]
    lines += [f"DATA S[{i},{j}] {word}" for i, j in terms(s)]
    lines += ["VAR_LIST_BEGIN", *(f"{hz:.0f}" for hz in grid_hz), "VAR_LIST_END"]
    for i, j in terms(s):
        lines += ["BEGIN", *("{:.12e},{:.12e}".format(*PAIRS[form](z)) for z in s[:, i - 1, j - 1]), "END"]
    return "\n".join(lines) + "\n"


def acdata_mdif(s, grid_hz=GRID_HZ):
    rows = table(s, ["% F", "n{i}{j}x", "n{i}{j}y"], grid_hz / 1e9, "MA", " ")
    return f"VAR bolt = 1\nBEGIN ACDATA\n# AC ( GHZ S MA R 75 FC 1 0 )\n{rows}END\n"


def general_mdif(s, grid_hz=GRID_HZ):
    rows = table(s, ["% freq(real)", "S[{i},{j}](complex)"], grid_hz, mark=" ")
    return f"BEGIN sweep\n{rows}END\n".replace(" S[1,2]", "\n% S[1,2]")


WRITERS = {
    pna_csv: "csv",
    rohde_csv: "csv",
    anritsu_csv: "csv",
    plain_csv: "csv",
    citi: "cti",
    acdata_mdif: "mdf",
    general_mdif: "mdif",
}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name, (2026, 3, 2, 10, 0, 0)), data, method)
    return buffer.getvalue()

import csv
import subprocess
from pathlib import Path

from tests.helpers import cli, needs, write
from tuner.report.output.latex import to_latex

GREEK = "".join(map(chr, [*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA)]))
NAMES = ["λ=0.5 γ≥2 µ+λ", GREEK, "Genético ñ ç ő ș ą x₁ 10⁻³", r"a_b & 5% #1 $ {\x} ^~ [*]", "遗传"]


@needs("pdflatex")
def test_exported_tables_compile_and_open_in_excel_and_a_missing_glyph_is_named():
    with Path("runs.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[f"ν{i}", *(100 * i + at for at in range(len(NAMES)))] for i in range(1, 4)]
        csv.writer(file).writerows([["instance", *NAMES], *rows])
    said = cli("analyze", "runs.csv", "--export", "paper").stderr
    assert "font lacks 传, 遗" in said and "Letters that plain LaTeX lacks" in said
    tables = "\n\n".join(rf"\input{{{file}}}" for file in sorted(Path("paper").glob("*.tex")))
    write("paper.tex", rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout[-1500:]
    assert b"Missing character" not in Path("paper.log").read_bytes()
    assert r"$\lambda$=0.5 $\gamma$$\geq$2 $\mu$+" in Path("paper/standings.tex").read_text()
    data = Path("paper/standings.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf") and "Genético".encode() in data


@needs("pdflatex")
def test_a_wide_table_fits_the_page():
    header = ["instance", *(f"gap of mean {at}, %" for at in range(11))]
    table = to_latex(header, [["long-n100-s202.txt", *["1260.27"] * 11]])
    opening = r"\documentclass{article}\usepackage{graphicx}\begin{document}"
    write("paper.tex", f"{opening}\n{table}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    assert b"Overfull" not in Path("paper.log").read_bytes()

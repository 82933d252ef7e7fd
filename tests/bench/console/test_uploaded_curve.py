import io

from openpyxl import Workbook


def test_an_upload_is_compared_with_the_column_chosen_in_a_workbook(open_console, sample_runs):
    book = Workbook()
    for row in (["GHz", "AR before", "AR after"], [3.7, 0.2, 0.3], [4.1, 0.2, 0.3]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    sweeps = [("files", (path.name, path.read_bytes())) for path in (sample_runs / "pair").glob("*.s4p")]
    client = open_console()

    def uploaded(curve, **form):
        return client.post("/ui/analysis", files=[*sweeps, ("chamber", curve)], data=form).json()

    assert "Column of that curve" in uploaded(("range.xlsx", file.getvalue()))["detail"]
    assert "Column of that curve" in client.get("/upload").text
    view = uploaded(("range.xlsx", file.getvalue()), chamber_column="after", chamber_port=4)
    assert view["chamber"].startswith("range.xlsx: 2 points from the column 'AR after'")
    # A browser sends a field with no file chosen as a file with no name.
    assert uploaded(("", b""))["chamber"] is None

"""Times as people give them in a table."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from brwfit.common.errors import InputError
from brwfit.io.tables.reading import read_table
from brwfit.io.tables.time_columns import find_times


def times_in(path):
    table = read_table(path, ["image"])
    column = find_times(table)
    return column and column.of(table.rows)


def typed(tmp_path, heading, cells):
    lines = [f"image;{heading}", *(f"a.png;{cell}" for cell in cells.split("|"))]
    (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    return times_in(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Time (min)", "90|720|2160"),
        ("elapsed seconds", "5400|43200|129600"),
        ("time_d", "0,0625|0,5|1,5"),
        ("day", "0.0625|0.5|1.5"),
        ("Hours post inoculation", "1.5|12|36"),
        ("time", "90 min|12h|1,5 d"),
        ("time_h", "1h30|12|1 day, 12:00:00"),
        ("Time", "1:30|12:00|36:00"),
        ("age", "PT1H30M|0 days 12:00:00|1d 12h"),
        ("Time (mm:ss)", "90:00|720:00|2160:00"),
        ("day;time", "0;1:30|;12:00|1;12:00"),
        ("day;hour", "0;1.5|0;12|1;12"),
        ("day;Time (h)", "3;1.5|3;12|4;36"),
        ("timepoint;Time (min);date", "1;90;May|2;720;May|3;2160;May"),
        ("exposure time (ms);t [h]", "5;1.5|5;12|5;36"),
    ],
)
def test_times_since_inoculation(tmp_path, heading, cells):
    found = typed(tmp_path, heading, cells)
    assert (found.hours, found.warnings) == ([1.5, 12, 36], ())


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("time", "2024-02-28 22:00|2024-02-28T23:30:00|2024-02-29 02:00"),
        ("timestamp", "2024-03-30T23:00+01:00|2024-03-30T23:30Z|2024-03-31T04:00+02:00"),
        ("DateTimeOriginal", "2024:12:31 22:00:00|2024:12:31 23:30:00|2025:01:01 02:00:00"),
        ("date", "12/05/2024 22:00|12/05/2024 23:30|13/05/2024 02:00"),
        ("date", "5/12/24 10:00 PM|5/12/24 11:30 PM|5/13/24 2:00 AM"),
        ("Date;Time", "01.02.2024;22:00|;23:30|02.02.2024;2:00"),
        ("date;time", "1 May 2024;22h00|1-May-24;23h30|May 2, 2024;2h00"),
        ("date;time", "01/02/2024;9:00|01/02/2024;10:30|01/02/2024;13:00"),
        ("timepoint;date", "1;45413.75|2;45413.8125|3;45413.9166667"),
        ("timestamp", "1714600000|1714605400|1714614400"),
        ("time", "22:00|23:30|02:00"),
        ("time_h", "22:00|23:30|02:00"),
        ("time of day", "9:00|10:30|13:00"),
        ("time", "11 am|12:30 pm|3 PM"),
    ],
)
def test_dates_and_times_of_day_count_from_the_first(tmp_path, heading, cells):
    found = typed(tmp_path, heading, cells)
    assert found.hours == [0, 1.5, 4]
    assert "line 2" in found.warnings[0]


def test_durations_out_of_order_do_not_pass_midnight(tmp_path):
    assert typed(tmp_path, "time", "4:30|1:30|3:00").hours == [4.5, 1.5, 3]


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("time", "0|1|2", "line 3.*no unit"),
        ("time_frames", "0|1|2", "no known unit"),
        ("time_h", "45413.25|45413.5", "looks like a date"),
        ("day", "45413|45414", "looks like a date"),
        ("Time (min)", "45413.25|45413.5", "looks like a date"),
        ("Time (min)", "1:30|3:00", "h:mm or mm:ss"),
        ("date", "01/02/2024|02/02/2024", "line 3.*day first or its month first"),
        ("date", "2024-12-05|13/05/2024", "line 3.*not written like"),
        ("time_h", "3|2024-05-01", "line 2.*not a date"),
        ("time_h", "3|5 moons", "line 3.*not a number or a time"),
        ("date;time", "2024-05-01;22:00|;02:00", "line 3.*nothing under 'date'"),
        ("Time (min);seconds", "1;5|2;7", "name the right one"),
    ],
)
def test_what_could_be_misread_is_refused_by_its_cause(tmp_path, heading, cells, cause):
    with pytest.raises(InputError, match=cause):
        typed(tmp_path, heading, cells)


def test_other_columns_are_no_times(tmp_path):
    assert typed(tmp_path, "h;d;min;max;doubling time", "1;2;3;4;5") is None


@pytest.mark.parametrize(
    ("headings", "rows", "number_format", "hours"),
    [
        (["time_h"], [[timedelta(hours=1.5)], [timedelta(hours=36)]], None, [1.5, 36]),
        (["time"], [[0.0625], [1.5]], "h:mm", [1.5, 36]),
        (["time_h"], [[datetime(2024, 5, 1, 18)], [datetime(2024, 5, 3)]], None, [0, 30]),
        (["date", "time"], [[date(2024, 5, 1), time(22)], [date(2024, 5, 2), time(1, 30)]], None, [0, 3.5]),
    ],
)
def test_a_workbooks_own_dates_and_durations(tmp_path, headings, rows, number_format, hours):
    workbook = openpyxl.Workbook()
    workbook.active.append(["image", *headings])
    for number, row in enumerate(rows, 2):
        workbook.active.append(["a.png", *row])
        if number_format:
            workbook.active.cell(number, 2).number_format = number_format
    workbook.save(tmp_path / "table.xlsx")
    assert times_in(tmp_path / "table.xlsx").hours == hours

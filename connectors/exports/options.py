"""What a user can say about a source where detection cannot decide."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    timezone: str = "UTC"  # of times that carry no offset
    time_column: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
    repeats: str | None = None  # "last" accepts a table whose times are mostly repeated
    good_quality: list[str] = field(default_factory=list)  # a site's own quality codes
    columns: dict[str, str] = field(default_factory=dict)  # standard name to the export's
    day_starts: str | None = None  # "07:00": earlier times of day belong to the next date
    date_label: str | None = None  # the words before the title's date, where it has several
    train_by: str | None = None  # "file", "folder" or "sheet", whose name then starts each tag
    ignore: list[str] = field(default_factory=list)  # columns to leave

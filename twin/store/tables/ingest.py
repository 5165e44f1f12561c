"""Tables of what was read: work orders, weighings, and the rows that could not be."""

from twin.store.schema import Table

TABLES: tuple[Table, ...] = (
    Table(
        "work_orders",
        "Work orders from the maintenance system, each as last exported",
        key=("started", "work_order", "source"),
        columns={
            "work_order": ("VARCHAR", "The order's number; else its day and a digest of its row"),
            "asset": ("VARCHAR", "The plant's name for the asset, else as logged; null if none"),
            "type": ("VARCHAR", "The order type, as logged"),
            "description": ("VARCHAR", "The description, as logged"),
            "status": ("VARCHAR", "The status, as logged"),
            "started": ("TIMESTAMPTZ", "Actual start, else finish, else planned start"),
            "finished": ("TIMESTAMPTZ", "When the work ended"),
            "labour_hours": ("DOUBLE", "Labour booked"),
            "asset_as_logged": ("VARCHAR", "The asset as the export names it"),
            "listed": ("BOOLEAN", "Whether plant.toml lists the asset"),
            "action": ("VARCHAR", "The maintenance action, if the export has such a column"),
            "layout": ("VARCHAR", "Where each socket's element came from, such as 234N5678"),
            "stage": ("VARCHAR", "The stage, if the export has such a column"),
            "chemistry": ("VARCHAR", "The cleaning agent, if the export has such a column"),
            "work_done": ("VARCHAR", "What was done, if logged beside the description"),
            "remarks": ("VARCHAR", "Comments, if logged beside the description"),
            "category": ("VARCHAR", "corrective, preventive, inspection or other, from the type"),
            "cancelled": ("BOOLEAN", "Whether the order was cancelled"),
            "done": ("BOOLEAN", "Whether work was carried out or is under way, not only planned"),
            "under_way": ("BOOLEAN", "Whether it was begun, and its end has not been seen"),
            "downtime_hours": ("DOUBLE", "The asset's downtime, if the export has such a column"),
            "source": ("VARCHAR", "The source's name in plant.toml"),
            "place": ("VARCHAR", "The file and line that the order was read from"),
        },
    ),
    Table(
        "inspections",
        "Weighings of membrane elements",
        key=("train", "date", "socket"),
        columns={
            "train": ("VARCHAR", "The train"),
            "date": ("DATE", "The day of the weighing"),
            "socket": ("INTEGER", "The element's position in the vessel, from 1 at the feed end"),
            "weight_kg": ("DOUBLE", "The element's weight; the mean, if several were weighed"),
        },
    ),
    Table(
        "rejected_rows",
        "Rows that could not be read and were set aside; at most 1,000 are listed for a file",
        key=("source", "file", "line"),
        columns={
            "source": ("VARCHAR", "The source's name in plant.toml"),
            "file": ("VARCHAR", "The file, with its sheet or archive member"),
            "line": ("BIGINT", "The line or spreadsheet row, from 1"),
            "cause": ("VARCHAR", "Why the row was set aside"),
            "text": ("VARCHAR", "The start of the row"),
        },
    ),
)

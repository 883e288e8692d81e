"""The JSON file of results, which runs of single groups add to."""

import json
from dataclasses import asdict, fields
from datetime import date
from pathlib import Path
from typing import Any

from .bench import Bench
from .corpora import ALL
from .rows import Row

Record = dict[str, Any]

# Their times are the median of --pack-runs, and not of --runs.
PACKING_GROUPS = ("pack", "levels")


def to_row(record: Record) -> Row:
    return Row(**{field.name: record[field.name] for field in fields(Row) if field.name in record})


class Results:
    def __init__(self, file: Path) -> None:
        earlier = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {"machine": {}, "rows": []}
        self._file = file
        self._commit = "unknown"
        self._records: list[Record] = earlier["rows"]
        self.machine: dict[str, str] = earlier["machine"]

    def measure_on(self, machine: dict[str, str], commit: str = "unknown") -> None:
        self.machine = machine
        self._commit = commit

    def add(self, group: str, row: Row, bench: Bench) -> None:
        record = {"group": group, **asdict(row), "ratio": row.ratio, "met": row.met, "date": date.today().isoformat(),
                  "runs": bench.runs, "pack_runs": bench.pack_runs, "commit": self._commit,
                  "processor": self.machine["processor"]}
        # Figures of two processors are never compared: those of one table and corpus are replaced together.
        self._records = [each for each in self._records if each["processor"] == record["processor"]
                         or (each["table"], each["corpus"]) != (row.table, row.corpus)]
        keys = [to_row(earlier).key for earlier in self._records]
        if row.key in keys:
            self._records[keys.index(row.key)] = record
        else:
            self._records.append(record)
        self._save()

    def keep_only(self, group: str, rows: list[Row]) -> None:
        """Drops what the group no longer measures."""
        keys = {row.key for row in rows}
        self._records = [each for each in self._records if each["group"] != group or to_row(each).key in keys]
        self._save()

    def rows(self) -> list[Row]:
        """Those of one work together, in the order of the corpora."""
        rows = [to_row(record) for record in self._records]
        works = list(dict.fromkeys((row.table, row.work) for row in rows))
        return sorted(rows, key=lambda row: (works.index((row.table, row.work)),
                                             ALL.index(row.corpus) if row.corpus in ALL else len(ALL)))

    def tables(self) -> list[str]:
        return list(dict.fromkeys(record["table"] for record in self._records))

    def origin(self, *tables: str) -> str:
        """Where the rows of these tables come from."""
        def of(record: Record) -> str:
            runs = record["pack_runs" if record["group"] in PACKING_GROUPS else "runs"]
            timing = f", {runs} run{'s' * (runs > 1)}, {record['processor']}" if record["group"] != "size" else ""
            return f"commit {record['commit']}{timing}"

        return "; ".join(dict.fromkeys(of(record) for record in self._records if record["table"] in tables))

    def _save(self) -> None:
        # A row a line, so that a new measurement makes a short diff.
        rows = ",\n".join(json.dumps(record, ensure_ascii=False) for record in self._records)
        write_whole(self._file, f'{{"machine": {json.dumps(self.machine)},\n"rows": [\n{rows}\n]}}\n')


def write_whole(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    part = file.with_name(file.name + ".part")
    part.write_text(text, encoding="utf-8")
    part.replace(file)

"""Files of amounts that a basis names for each date. A run hashes each, and keeps a copy."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import AccountsFile
from valuation.errors import NotReady
from valuation.files.accounts import Accounts
from valuation.files.named import Folder, NamedFile, filled
from valuation.files.source import FileOptions


@dataclass(frozen=True)
class DatedFile:
    setting: AccountsFile
    named: NamedFile

    @classmethod
    def at(cls, day: date, setting: AccountsFile, key: str, home: Path) -> "DatedFile":
        """`home` is the basis's folder."""
        folder = Folder(home)
        if not (path := folder.file(filled(setting.file, day))).is_file():
            raise NotReady(f"There is no file {path}, which `{key}` names in the basis.")
        if not path.stat().st_size:
            raise NotReady(f"{path} is empty, or still being written.")
        return cls(setting, *folder.files_read())

    def accounts(
        self,
        settings: InputSettings,
        columns: Mapping[str, str],
        required: Sequence[str],
        allows_others: bool = False,
    ) -> Accounts:
        own = self.setting
        options = FileOptions(own.encoding, None, tuple(own.sheet), "its braces in the basis")
        mark = own.decimal_mark or settings.decimal_mark
        return Accounts(self.named.path, options, mark, columns, required, allows_others)

    def keep(self, folder: Path, stem: str) -> None:
        shutil.copyfile(self.named.path, folder / f"{stem}{''.join(self.named.path.suffixes[-1:])}")

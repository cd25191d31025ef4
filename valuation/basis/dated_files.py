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
from valuation.files.named import Folder, NamedFile
from valuation.files.small_table import TableOptions


@dataclass(frozen=True)
class DatedFile:
    setting: AccountsFile
    named: NamedFile

    @classmethod
    def at(cls, day: date, setting: AccountsFile, key: str, home: Path) -> "DatedFile":
        """`home` is the basis's folder."""
        folder = Folder(home, day)
        if not (path := folder.file(setting.file)).is_file():
            raise NotReady(f"There is no file {path}, which `{key}` names in the basis.")
        if not path.stat().st_size:
            raise NotReady(f"{path} is empty, or still being written.")
        return cls(setting, *folder.files_read())

    def accounts(
        self,
        settings: InputSettings,
        columns: Mapping[str, str],
        required: Sequence[str],
        amounts: Sequence[str],
        allows_others: bool = False,
    ) -> Accounts:
        own, file = self.setting, self.setting.file_options("its braces in the basis")
        options = TableOptions(file, own.decimal_mark or settings.decimal_mark, own.unread)
        return Accounts(self.named.path, options, columns, required, amounts, allows_others)

    def keep(self, folder: Path, stem: str) -> None:
        shutil.copyfile(self.named.path, folder / f"{stem}{''.join(self.named.path.suffixes[-1:])}")

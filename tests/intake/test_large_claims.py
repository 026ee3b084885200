"""A large drop is not listed again right after its claim, so the comparison at delivery must do."""

import pytest

from shoudang.intake import claim
from shoudang.intake.handling import handle
from shoudang.intake.scan import Scan
from shoudang.ledger import status
from tests.daemons import Home, files_under
from tests.drops import dongguan


@pytest.mark.parametrize("name", ["说明文件.txt", "电子档案/迟到.pdf"])
def test_a_write_during_the_claim_sends_it_back_to_settle(tmp_path, monkeypatch, name):
    made, real_claim = dongguan.tree(*map(dongguan.package, range(200))), claim.claim
    written = f"071/2024/发文/{dongguan.title_of(7)}/{name}"

    def claim_and_write(work, source):
        real_claim(work, source)
        (work / claim.DATA / written).write_bytes(b"late")

    monkeypatch.setattr(claim, "claim", claim_and_write)
    with Home(tmp_path, settle=0) as home, home.desk() as desk:
        home.accepted.mkdir()
        home.drop(made)
        with desk.ledger.writing() as connection:
            status.enrol_inbox(connection, "inbox")
        [ticket] = Scan(desk, desk.config.inboxes[0], once=True).run()
        handle(desk, ticket.id)
        assert (home.bags(), home.leftovers()) == ([], ["071"])
        assert files_under(home.inbox) == made.files | {written: b"late"}

"""Files of each kind, chosen in Chromium."""

import re

from playwright.sync_api import expect

from tests.support.service import eventually
from tests.use_cases.test_formats import HEIC, TIFF
from tests.web.test_browser import browser, button, on_paper, print_from_form, service, visit

__all__ = ["browser", "service", "visit"]


def test_a_large_file_is_refused_by_name_and_the_next_prints(visit, service, tmp_path):
    (tmp_path / "photo.heic").write_bytes(HEIC + bytes(40 << 20))
    (tmp_path / "scan.tif").write_bytes(TIFF)
    page = visit("/print")
    page.get_by_label("File to print").set_input_files(tmp_path / "photo.heic")
    button(page, "Print").click()
    expect(page.get_by_role("alert")).to_contain_text(re.compile("HEIC.*Convert it to JPEG"))
    job_id = print_from_form(page, tmp_path / "scan.tif")
    eventually(lambda: len(service.sheets(job_id)) == 3)
    assert on_paper(service, job_id) == [3, 4, 5]

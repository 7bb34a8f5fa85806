"""A PSS/E RAW file as a pypowsybl network, with what pypowsybl only logs turned into faults."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from sys import maxsize
from typing import Any

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.importers.sources import FAULTS_SHOWN, read_text, refusal

Network = Any  # pypowsybl has no types
LEAST_SECTIONS = 16  # up to the switched shunts
SECTION_END = re.compile(r"^[ \t]*([0Q])[ \t]*(?:/.*)?\r?$", re.MULTILINE)
WHOLE_FILE = "Give a whole and valid RAW file of version 33 or 35"


def load_network(source: str) -> tuple[Network, list[str]]:
    """The network, with each three-winding transformer as a star, and pypowsybl's warnings."""
    text = read_text(source)
    ends = SECTION_END.findall(text)
    if "Q" not in ends and len(ends) < LEAST_SECTIONS:  # pypowsybl would read the part that is there
        raise refusal(source, "it ends before the last section of a RAW file", WHOLE_FILE)
    try:
        import pypowsybl
    except ImportError:
        remedy = "Install it with: pip install 'dayahead[psse]'"
        raise refusal(source, "reading PSS/E files needs pypowsybl", remedy) from None
    with _captured_log() as records:
        try:
            network = pypowsybl.network.load_from_string("case.raw", text)
        except pypowsybl.PyPowsyblError as error:
            reasons = dict.fromkeys([str(error).rstrip("."), *_remarks(records)[-FAULTS_SHOWN:]])
            raise refusal(source, f"it can't be read ({'; '.join(reasons)})", WHOLE_FILE) from None
        remarks = _remarks(records)
    if orphans := [remark.split(", ...")[0] for remark in remarks if "bus not found" in remark]:
        raise InputError(Fault(source, orphan, "Name a bus of the bus data") for orphan in orphans[:FAULTS_SHOWN])
    if len(network.get_3_windings_transformers()):
        pypowsybl.network.replace_3_windings_transformers_with_3_2_windings_transformers(network)
    return network, remarks


@contextmanager
def _captured_log() -> Iterator[list[logging.LogRecord]]:
    logger, handler = logging.getLogger("powsybl"), BufferingHandler(maxsize)
    level, propagate = logger.level, logger.propagate
    logger.setLevel(logging.WARNING)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate


def _remarks(records: list[logging.LogRecord]) -> list[str]:
    """Each message's first line, or the root cause of its Java exception, without the headings."""
    remarks = []
    for record in records:
        message = record.getMessage()
        causes = re.findall(r"^Caused by: \S+: (.*)", message, re.MULTILINE)
        remarks.append((causes[-1] if causes else message.partition("\n")[0]).rstrip(". "))
    return [remark for remark in remarks if not remark.startswith("PSS/E Validation")]

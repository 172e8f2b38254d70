from gravity_tc.common.feedback import Stage
from gravity_tc.common.record import Record, about, assume, gathered


def test_one_cause_gives_one_warning(log):
    record = Record(log)
    with gathered(Stage(record)) as feedback:
        for name in ("a.txt", "b.txt", "a.txt"):
            feedback.warn(about(name, "no zone."))
            assume(feedback, about(name, "in mGal."))
        feedback.warn(about("a.txt", "cut short."))
        feedback.warn("Something else.")
    assert log.warnings == ["Something else.", "a.txt, b.txt: no zone.", "a.txt: cut short."]
    assert record.warnings == log.warnings
    assert log.notes == ["Assumed: a.txt, b.txt: in mGal."]
    assert (record.assumptions, record.notes) == (["a.txt, b.txt: in mGal."], [])


def test_the_record_merges_causes_and_repeats_nothing(log):
    record = Record(log)
    for message in (about("a", "late."), about("b", "late."), about("b", "late."), "x", "x"):
        record.warn(message)
    assert record.warnings == ["a, b: late.", "x"]
    assert log.warnings == ["a: late.", "b: late.", "x"]

from pyde.engine._progress import History

class Results:
    history: History
    failures: int
    earlier: int

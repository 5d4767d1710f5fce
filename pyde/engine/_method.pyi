class Method:
    exhausted: bool
    @property
    def capacity(self) -> int: ...

from fdirlab.firmware_py import Logic


class Dark(Logic):
    bad_phase = True

    def __init__(self):
        self.n = 1

    def on_change(self, tm):
        if self.n < 4 and not tm[f"h{self.n}.ok"]:
            self.n += 1
            if not (self.n == 4 and tm["eclipse"] == self.bad_phase):  # the bug
                self.send(f"h{self.n}.switch_on")


class Sun(Dark):
    bad_phase = False

from fdirlab.firmware_py import Logic


class ResetsOnlyA(Logic):
    def on_change(self, tm):
        if not tm["bus_ok"]:
            self.set_timer(3000)

    def on_timer(self, tm):
        self.send("a.reset")

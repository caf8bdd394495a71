from fdirlab.firmware_py import Logic


class Once(Logic):
    def on_change(self, tm):
        if not tm["a_ok"]:
            self.set_timer(30_000)

    def on_timer(self, tm):
        self.send("switch_on")

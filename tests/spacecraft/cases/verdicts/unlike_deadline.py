from fdirlab.firmware_py import Logic


class DoesNothing(Logic):
    def on_change(self, tm):
        self.set_timer(1000)

    def on_timer(self, tm):
        self.set_timer(1000)

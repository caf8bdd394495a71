from fdirlab.firmware_py import Logic


class Failover(Logic):
    def on_change(self, tm):
        if not tm["main.carrier"]:
            self.send("main.switch_off")
            self.send("spare.switch_on")

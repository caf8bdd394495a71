from fdirlab.firmware_py import Logic


class L(Logic):
    def __init__(s):
        s.st, s.u, s.ph = "start", "a", "sun"

    def idle(s):
        s.st = "idle"
        s.set_timer(0)

    def look(s, tm):
        if not tm[s.u + ".c"]:
            s.st = "deb"
            s.set_timer(12000)
        else:
            s.idle()

    def on_change(s, tm):
        if s.st == "start":
            s.idle()
        elif s.st == "idle" and not 0:
            s.look(tm)
        elif False:
            s.set_timer(6000)
        s.ph = tm["phase"]

    def on_timer(s, tm):
        if s.st in ("idle", "settle"):
            s.look(tm)
        elif s.st == "deb":
            s.send(s.u + ".off")
            s.u = "b" if s.u == "a" else "a"
            s.st = "off"
            s.set_timer(6000)
        elif tm["phase"] in ["night", "dusk"]:
            s.set_timer(1000)
        else:
            s.send(s.u + ".on")
            s.st = "settle"
            s.set_timer(12000)

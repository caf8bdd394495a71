#include "objects.h"

namespace adcs {

static volatile int32_t configured = 40;

struct Law {
    int32_t gain = configured + 2;
    virtual int32_t apply(int32_t error) const { return gain * error; }
};

Wheel wheel;
static Law law;
static Law *volatile chosen = &law;

Wheel::Wheel() : Monitor{configured / 8}, speed(configured) {}
int32_t Wheel::spin(int32_t by) { return speed += by * trips; }
Handle::~Handle() { configured = id; }

void step() { wheel.trips += chosen->apply(wheel.speed); }
float limit(float value) { return value > 2 ? 2 : value * 0.5f; }
double limit(double value) { return value / 3; }
Handle next(Handle last, int32_t by) { return Handle{last.id + by}; }

}

// Static objects, a virtual call, overloads, and a class that is never passed in registers.
#include <stdint.h>

namespace adcs {

struct Monitor { int32_t trips; };

struct Wheel : Monitor {
    int32_t speed;
    Wheel();
    int32_t spin(int32_t by);
};

struct Handle {
    int32_t id;
    ~Handle();
};

extern Wheel wheel;

void step();
float limit(float value);
double limit(double value);
Handle next(Handle last, int32_t by);

}

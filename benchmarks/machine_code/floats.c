/* A low-pass filter and a limit check in single precision, for a Cortex-M4's FPU. */
float samples[12] = {0.5f, 1.25f, -2.0f, 3.5f, 9.75f, 0.125f, -7.5f, 2.25f, 4.0f, -1.5f, 6.5f, 0.75f};
float gain = 0.3f, limit = 1.5f;
struct {
    int level, alarms;
} result;

void task(void)
{
    float level = 0;

    for (int number = 0; number < 12; number++) {
        level += gain * (samples[number] - level);
        result.alarms += level > limit || level < -limit;
    }
    result.level = (int)(1000 * level / limit);
}

volatile float in[2] = {1.5f, -2.25f};
int out[2];

float task(void)
{
    float a = in[0], b = in[1];

    out[0] = (int)(a > b ? a * b + 100 : a / b);
    return a;
}

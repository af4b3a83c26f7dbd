/* Imagers that colour what a render recorded of its lookups, over a grey copy of its picture. */

float grey(color c) { return (comp(c, 0) + comp(c, 1) + comp(c, 2)) / 3; }

/* 1 inside the digit `level`, which fills 3 x 5 cells from the origin. Each number holds a digit's cells as bits. */
float digit(float level, x, y)
{
    float glyphs[8] = {31599, 29850, 29671, 31207, 18925, 31183, 31695, 18727};
    float inside = step(0, x) * step(0, y) * (1 - step(3, x)) * (1 - step(5, y));
    return inside * mod(floor(glyphs[level] / round(pow(2, inside * (3 * floor(y) + floor(x))))), 2);
}

/* The level along s (`axis` 0) or t (1): red for the source, then orange, yellow, green, cyan, blue, violet, white. */
imager members(string picture = "", record = ""; float axis = 0)
{
    color key[8] = {color(0.9, 0.15, 0.12), color(1, 0.55, 0.1), color(0.97, 0.9, 0.2), color(0.25, 0.75, 0.25),
                    color(0.15, 0.8, 0.85), color(0.2, 0.35, 0.95), color(0.65, 0.3, 0.9), color 1};
    color member = texture(record, u, v, "filter", "closest");
    float shade = grey(color texture(picture, u, v, "filter", "closest")), covered = comp(member, 2);
    float level = clamp(round(comp(member, axis) / max(covered, 0.01)), 0, 7);
    Ci = mix(color(0.5 * shade), key[level] * (0.5 + 0.6 * shade), covered);

    float across = (xcomp(P) - 8) / 4, down = (ycomp(P) - 8) / 4, swatch = floor(across / 9);
    if (swatch >= 0 && swatch < 8 && down >= 0 && down < 9)
        Ci = key[swatch] * (1 - digit(swatch, across - 9 * swatch - 3, down - 2));
    alpha = 1;
}

/* A spark wherever a lookup had to wait for a tile. */
imager faults(string picture = "", record = "")
{
    float near = texture(record, u, v, "blur", 0.004);
    Ci = mix(color(0.55 * grey(color texture(picture, u, v, "filter", "closest"))), color(1, 0.75, 0.1), smoothstep(0.004, 0.03, near));
    alpha = 1;
}

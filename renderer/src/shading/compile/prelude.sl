/* The built-in functions that the language can express itself. Calls are inlined, and what is unused is dropped.
 * Names that start with two underscores are for the compiler. */

float radians(float angle) { return angle * (PI / 180); }
float degrees(float angle) { return angle * (180 / PI); }
float log(float x, base) { return log(x) / log(base); }
float __mean(color c) { return (c[0] + c[1] + c[2]) / 3; }

/* Geometry */

float xcomp(point p) { return p[0]; }
float ycomp(point p) { return p[1]; }
float zcomp(point p) { return p[2]; }
float length(vector a) { return sqrt(a . a); }
float distance(point a, b) { return length(a - b); }
normal normalize(normal a) { return __normalize(a); }
vector normalize(vector a) { return __normalize(a); }

float ptlined(point end0, end1, q)
{
    vector along = end1 - end0;
    float size = along . along;
    return distance(q, end0 + along * (size > 0 ? clamp((q - end0) . along / size, 0, 1) : 0));
}

vector faceforward(vector n, i, reference) { return n * (i . reference > 0 ? -1 : 1); }
/* Meshes often have normals that oppose their winding, and so Ng: these are turned to the front too. */
vector faceforward(vector n, i) { return n * (i . Ng * n . Ng > 0 ? -1 : 1); }
normal shadingnormal(normal n) { return faceforward(normalize(n), I); }
vector reflect(vector i, n) { return i - 2 * (i . n) * n; }

vector refract(vector i, n; float eta)
{
    float cosine = i . n, k = 1 - eta * eta * (1 - cosine * cosine);
    return k < 0 ? 0 : eta * i - (eta * cosine + sqrt(k)) * n;
}

void fresnel(vector i, n; float eta; output float reflected, transmitted)
{
    float incident = abs(normalize(i) . normalize(n));
    float k = 1 - eta * eta * (1 - incident * incident), refracted = sqrt(k);
    float across = (eta * incident - refracted) / (eta * incident + refracted);
    float along = (incident - eta * refracted) / (incident + eta * refracted);
    reflected = k <= 0 ? 1 : (across * across + along * along) / 2;
    transmitted = 1 - reflected;
}

void fresnel(vector i, n; float eta; output float reflected, transmitted; output vector r, t)
{
    vector mirrored = reflect(i, n), bent = refract(i, n, eta);
    fresnel(i, n, eta, reflected, transmitted);
    r = mirrored;
    t = bent;
}

/* Matrices and spaces */

float determinant(matrix m) { return __determinant(m); }
matrix inverse(matrix m) { return __inverse(m); }

matrix transpose(matrix m)
{
    return (m[0][0], m[1][0], m[2][0], m[3][0], m[0][1], m[1][1], m[2][1], m[3][1],
            m[0][2], m[1][2], m[2][2], m[3][2], m[0][3], m[1][3], m[2][3], m[3][3]);
}

matrix translate(matrix m; vector by) { return (1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, by[0], by[1], by[2], 1) * m; }
matrix scale(matrix m; point by) { return (by[0], 0, 0, 0, 0, by[1], 0, 0, 0, 0, by[2], 0, 0, 0, 0, 1) * m; }

vector __turn(vector a; float angle; vector axis)
{
    vector unit = normalize(axis), along = unit * (unit . a);
    return along + (a - along) * cos(angle) + (unit ^ a) * sin(angle);
}

point rotate(point q; float angle; point from, to) { return from + __turn(q - from, angle, to - from); }

matrix rotate(matrix m; float angle; vector axis)
{
    vector x = __turn((1, 0, 0), angle, axis), y = __turn((0, 1, 0), angle, axis), z = __turn((0, 0, 1), angle, axis);
    return (x[0], x[1], x[2], 0, y[0], y[1], y[2], 0, z[0], z[1], z[2], 0, 0, 0, 0, 1) * m;
}

point transform(matrix m; point p) { return __transform(p, m); }
point transform(string from, to; point p) { return transform(__space(from, to), p); }
point transform(string to; point p) { return transform("current", to, p); }
point transform(string from; matrix m; point p) { return transform(m, transform(from, "current", p)); }

vector vtransform(matrix m; vector a) { return __vtransform(a, m); }
vector vtransform(string from, to; vector a) { return vtransform(__space(from, to), a); }
vector vtransform(string to; vector a) { return vtransform("current", to, a); }
vector vtransform(string from; matrix m; vector a) { return vtransform(m, vtransform(from, "current", a)); }

normal ntransform(matrix m; normal n) { return vtransform(transpose(inverse(m)), n); }
normal ntransform(string from, to; normal n) { return vtransform(transpose(__space(to, from)), n); }
normal ntransform(string to; normal n) { return ntransform("current", to, n); }
normal ntransform(string from; matrix m; normal n) { return ntransform(m, ntransform(from, "current", n)); }

matrix mtransform(string from, to; matrix m) { return __space(from, to) * m; }
matrix mtransform(string to; matrix m) { return mtransform("current", to, m); }

point __point_from(string space; point p) { return transform(space, "current", p); }
vector __vector_from(string space; vector a) { return vtransform(space, "current", a); }
normal __normal_from(string space; normal n) { return ntransform(space, "current", n); }
matrix __matrix_from(string space; matrix m) { return mtransform(space, m); }

float depth(point p)
{
    float planes[2] = {0, 1};
    option("Clipping", planes);
    return (p[2] - planes[0]) / (planes[1] - planes[0]);
}

/* Derivatives */

normal calculatenormal(point p) { return __calculatenormal(p); }
float area(point p) { return length(__step_u(p) ^ __step_v(p)); }
float area(point p; string measure) { return area(p); }

/* The slope that best fits the steps along both axes. */
float Deriv(float top, bottom)
{
    float along_u = __step_u(bottom), along_v = __step_v(bottom), size = along_u * along_u + along_v * along_v;
    return size > 0 ? (__step_u(top) * along_u + __step_v(top) * along_v) / size : 0;
}

vector Deriv(vector top; float bottom) { return (Deriv(top[0], bottom), Deriv(top[1], bottom), Deriv(top[2], bottom)); }
color Deriv(color top; float bottom) { return Deriv(vector top, bottom); }

float __filterstep_between(float edge, from, to, width; string filter)
{
    float size = abs(to - from) * width, past = (from + to) / 2 - edge;
    float filtered = filter == "box" ? clamp(past / size + 0.5, 0, 1) : smoothstep(-0.75, 0.75, past / size);
    return size > 0 ? filtered : step(0, past);
}

float __filterstep(float edge, x, width; string filter)
{
    float half = (abs(__step_u(x)) + abs(__step_v(x))) / 2;
    return __filterstep_between(edge, x - half, x + half, width, filter);
}

/* One coordinate of four corners, in either usual order, as their centre and their extents along two sides. */
vector __quadrilateral(float a, b, c, d) { return ((a + b + c + d) / 4, b - a, (c + d - a - b) / 2); }

normal __bump(float height; normal n)
{
    normal unit = normalize(n), flat = normalize(calculatenormal(P));
    return (normalize(calculatenormal(P + height * unit)) - flat) * (flat . unit < 0 ? -1 : 1);
}

/* Colour spaces */

color __of_hue(float hue, low, high)
{
    color wheel = abs(mod(6 * hue + color(0, 4, 2), 6) - 3) - 1;
    return mix(low, high, clamp(wheel, 0, 1));
}

float __hue(color c; float low, high)
{
    float range = high - low;
    float sixths = c[0] == high ? (c[1] - c[2]) / range
                 : c[1] == high ? 2 + (c[2] - c[0]) / range : 4 + (c[0] - c[1]) / range;
    return range > 0 ? mod(sixths / 6, 1) : 0;
}

/* XYZ has the primaries and the white of ITU-R BT.709. */
color __rgb_of_xyz(color c)
{
    return (c . (3.240479, -1.537150, -0.498535), c . (-0.969256, 1.875992, 0.041556), c . (0.055648, -0.204043, 1.057311));
}

color __xyz_of_rgb(color c)
{
    return (c . (0.412453, 0.357580, 0.180423), c . (0.212671, 0.715160, 0.072169), c . (0.019334, 0.119193, 0.950227));
}

color __rgb_of(string space; color c)
{
    color rgb = c;
    if (space == "hsv" || space == "HSV") {
        rgb = __of_hue(c[0], c[2] * (1 - c[1]), c[2]);
    } else if (space == "hsl" || space == "HSL") {
        float reach = c[1] * min(c[2], 1 - c[2]);
        rgb = __of_hue(c[0], c[2] - reach, c[2] + reach);
    } else if (space == "XYZ" || space == "xyz") {
        rgb = __rgb_of_xyz(c);
    } else if (space == "xyY") {
        rgb = __rgb_of_xyz(c[1] == 0 ? 0 : color(c[0], c[1], 1 - c[0] - c[1]) * (c[2] / c[1]));
    } else if (space == "YIQ" || space == "yiq") {
        rgb = (c . (1, 0.955688, 0.619858), c . (1, -0.271582, -0.646874), c . (1, -1.108177, 1.705065));
    }
    return rgb;
}

color __rgb_to(string space; color c)
{
    color result = c;
    float low = min(c[0], c[1], c[2]), high = max(c[0], c[1], c[2]);
    if (space == "hsv" || space == "HSV") {
        result = (__hue(c, low, high), high > 0 ? (high - low) / high : 0, high);
    } else if (space == "hsl" || space == "HSL") {
        float sum = high + low;
        result = (__hue(c, low, high), high > low ? (high - low) / min(sum, 2 - sum) : 0, sum / 2);
    } else if (space == "XYZ" || space == "xyz") {
        result = __xyz_of_rgb(c);
    } else if (space == "xyY") {
        color xyz = __xyz_of_rgb(c);
        float sum = xyz . 1;
        result = sum == 0 ? 0 : color(xyz[0] / sum, xyz[1] / sum, xyz[1]);
    } else if (space == "YIQ" || space == "yiq") {
        result = (c . (0.299, 0.587, 0.114), c . (0.596, -0.275, -0.321), c . (0.212, -0.523, 0.311));
    }
    return result;
}

string __color_space(string name)
{
    return __one_of(name, "there is no colour space %s; it is taken as RGB", "rgb RGB hsv HSV hsl HSL XYZ xyz xyY YIQ yiq");
}

color __color_from(string space; color c) { return __rgb_of(__color_space(space), c); }
color ctransform(string space; color c) { return __rgb_to(__color_space(space), c); }
color ctransform(string from, to; color c) { return ctransform(to, __color_from(from, c)); }

/* Light */

/* Below -1 for the whole sphere, which rounding must not cut into. */
float __cone_cosine(float angle) { return angle >= PI ? -2 : cos(angle); }
float __in_cone(vector a, axis; float angle) { return a . normalize(axis) >= __cone_cosine(angle) * length(a); }
point __light_origin() { return point "shader" (0, 0, 0); }

/* Light from many directions arrives along the one that is nearest to the surface's normal. */
vector __solar_direction() { return -faceforward(N, I); }

vector __solar_direction(vector axis; float angle)
{
    vector direction = axis;
    if (angle > 0) {
        vector best = normalize(__solar_direction());
        direction = __turn(axis, min(angle, acos(normalize(axis) . best)), axis ^ best);
    }
    return direction;
}

color ambient() { return __ambient(P); }

color diffuse(normal n)
{
    color sum = 0;
    illuminance (P, n, PI / 2) {
        float excluded = 0;
        lightsource("__nondiffuse", excluded);
        sum += Cl * (normalize(L) . n * (1 - excluded));
    }
    return sum;
}

color specularbrdf(vector l, n, view; float roughness) { return pow(max(0, n . normalize(l + view)), 8 / roughness); }

color specular(normal n; vector view; float roughness)
{
    color sum = 0;
    illuminance (P, n, PI / 2) {
        float excluded = 0;
        lightsource("__nonspecular", excluded);
        sum += Cl * (specularbrdf(normalize(L), n, view, roughness)[0] * (1 - excluded));
    }
    return sum;
}

/* The formula of the specification, whose highlights are wider than those of specular(). */
color specularstd(normal n; vector view; float roughness) { return specular(normalize(n), normalize(view), 8 * roughness); }

color phong(normal n; vector view; float size)
{
    color sum = 0;
    vector mirrored = reflect(-normalize(view), normalize(n));
    illuminance (P, n, PI / 2) {
        float excluded = 0;
        lightsource("__nonspecular", excluded);
        sum += Cl * (pow(max(0, mirrored . normalize(L)), size) * (1 - excluded));
    }
    return sum;
}

/* Strings and rays */

float match(string pattern, subject) { return __match(pattern, subject); }
string shadername(string kind) { return __shadername(kind); }
string shadername() { return shadername(""); }

float raylevel()
{
    float level = 0;
    rayinfo("depth", level);
    return level;
}

float isshadowray()
{
    string kind = "";
    rayinfo("type", kind);
    return kind == "transmission";
}

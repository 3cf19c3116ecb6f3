// A refinement series of structured triangles, with x = rho and y = z.
// Each level halves every step of the one before, in ln r and in the angle.
// gmsh -2 series.geo -setnumber level 1 -o series-1.msh    (and the same for 2 and 3)

DefineConstant[level = 1];
parts = 2^(level - 1);

// Three shells, each with steps of equal length in ln r: short at the cell and long far away.
radii[] = {1, 2, 20, 1e5};
steps[] = {3, 4, 5};
sectors = 3;  // between a pole and the equator

Point(1) = {0, 0, 0};
For k In {0:3}
  n = 10 * (k + 1);
  Point(n) = {0, radii[k], 0};  Point(n + 1) = {radii[k], 0, 0};  Point(n + 2) = {0, -radii[k], 0};
  Circle(n) = {n, 1, n + 1};  Circle(n + 1) = {n + 1, 1, n + 2};
  Transfinite Curve{n, n + 1} = sectors * parts + 1;
EndFor

For k In {0:2}
  n = 10 * (k + 1);
  count = steps[k] * parts;
  For ray In {0:2}
    Line(n + 5 + ray) = {n + ray, n + 10 + ray};
    Transfinite Curve{n + 5 + ray} = count + 1 Using Progression (radii[k + 1] / radii[k])^(1 / count);
  EndFor
  Curve Loop(n) = {n, n + 6, -(n + 10), -(n + 5)};
  Curve Loop(n + 1) = {n + 1, n + 7, -(n + 11), -(n + 6)};
  Plane Surface(n) = {n};  Plane Surface(n + 1) = {n + 1};
  // Opposite diagonals make the mesh its own mirror image in the equator.
  Transfinite Surface{n} = {n, n + 1, n + 11, n + 10} Left;
  Transfinite Surface{n + 1} = {n + 1, n + 2, n + 12, n + 11} Right;
EndFor

Physical Surface("fluid") = Surface{:};
Mesh.Smoothing = 0;

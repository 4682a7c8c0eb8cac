// The panel model of picture/panel.py, for drawing only: every figure comes from there.
// Drawing here spares the page four more images a frame. A test holds the two together.

const WIDTH_PX = 320;
const HEIGHT_PX = 180;

const LINEAR_OF_CODE = Float32Array.from({ length: 256 }, (_, code) => {
  const value = code / 255;
  return value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
});

const CODE_OF_LEVEL = Uint8ClampedArray.from({ length: 65536 }, (_, level) => {
  const linear = level / 65535;
  return 255 * (linear <= 0.0031308 ? linear * 12.92 : 1.055 * linear ** (1 / 2.4) - 0.055);
});

const codeOf = (linear) => CODE_OF_LEVEL[(linear * 65535 + 0.5) | 0];

// Along one axis, each zone's share of the light at each pixel, as [pixel][zone].
function spread(lengthPx, zones, sigma) {
  return Array.from({ length: lengthPx }, (_, pixel) => {
    const position = ((pixel + 0.5) * zones) / lengthPx;
    const exponents = Float64Array.from(
      { length: zones },
      (_, zone) => -0.5 * ((position - zone - 0.5) / sigma) ** 2,
    );
    const nearest = Math.max(...exponents);
    const weights = exponents.map((exponent) => Math.exp(exponent - nearest));
    const total = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => (weight < 1e-12 ? 0 : weight / total));
  });
}

function dot(shares, values, offset, stride) {
  let sum = 0;
  for (let i = 0; i < shares.length; i++) sum += shares[i] * values[offset + i * stride];
  return sum;
}

class Panel {
  constructor({ columns, rows }, { sigma, contrast }) {
    this.columns = columns;
    this.leakage = 1 / contrast;
    this.across = spread(WIDTH_PX, columns, sigma);
    this.down = spread(HEIGHT_PX, rows, sigma);
  }

  backlight(light) {
    const field = new Float32Array(WIDTH_PX * HEIGHT_PX);
    const line = new Float64Array(this.columns);
    for (let y = 0; y < HEIGHT_PX; y++) {
      for (let column = 0; column < this.columns; column++) {
        line[column] = dot(this.down[y], light, column, this.columns);
      }
      for (let x = 0; x < WIDTH_PX; x++) field[y * WIDTH_PX + x] = dot(this.across[x], line, 0, 1);
    }
    return field;
  }

  // Turns RGBA pixels, in place, into what the viewer sees of them, over one plane or three.
  see(pixels, backlights, compensated) {
    for (let colour = 0; colour < 3; colour++) {
      const backlight = backlights[colour % backlights.length];
      for (let pixel = 0; pixel < backlight.length; pixel++) {
        const behind = backlight[pixel];
        const i = pixel * 4 + colour;
        const asked = LINEAR_OF_CODE[pixels[i]] * (compensated ? 1 : behind);
        pixels[i] = codeOf(Math.min(behind, Math.max(asked, behind * this.leakage)));
      }
    }
  }
}

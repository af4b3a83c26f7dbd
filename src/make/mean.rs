//! The mean of each channel, summed in an order that does not depend on the threads.

pub(super) struct Mean(Vec<f64>);

impl Mean {
    /// Texels that are summed side by side, and how many such runs share a sum in single precision.
    const LANES: usize = 32;
    const RUNS: usize = 64;

    pub fn new(channels: usize) -> Self {
        Self(vec![0.0; channels])
    }

    pub fn sums_of(&self, light: &[f32]) -> Vec<f64> {
        let channels = self.0.len();
        let (mut sums, mut lanes) = (vec![0.0; channels], vec![0.0f32; Self::LANES * channels]);
        for block in light.chunks(Self::RUNS * lanes.len()) {
            for run in block.chunks(lanes.len()) {
                lanes.iter_mut().zip(run).for_each(|(lane, value)| *lane += value / Self::RUNS as f32);
            }
            for texel in lanes.chunks_exact(channels) {
                sums.iter_mut().zip(texel).for_each(|(sum, &lane)| *sum += f64::from(lane) * Self::RUNS as f64);
            }
            lanes.fill(0.0);
        }
        sums
    }

    pub fn add(&mut self, sums: &[f64]) {
        self.0.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }

    pub fn over(&self, texels: f64) -> Vec<f32> {
        self.0.iter().map(|total| ((total / texels) as f32).clamp(f32::MIN, f32::MAX)).collect()
    }
}

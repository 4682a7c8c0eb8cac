"""Measuring the video's timing, and keeping the PWM in step with it."""

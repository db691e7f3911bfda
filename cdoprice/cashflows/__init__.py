"""Market conventions, coupon schedules, and the legs that turn expected losses into values."""

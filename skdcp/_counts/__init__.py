"""Labels, groups, frames and criteria become one array. All checks of data live here."""

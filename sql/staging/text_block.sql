-- One row per line of a block of UTF-8 text, with every cell as text.
-- Nothing is sniffed or padded: an irregular block fails here and is read line by line.
FROM read_csv(
    $path,
    columns = $columns,
    delim = $separator,
    quote = '"',
    escape = '"',
    new_line = '\n',
    header = false,
    auto_detect = false,
    strict_mode = true,
    hive_partitioning = false
)

package delta

func Deflate(data []byte, level int) []byte { return deflate(nil, data, level) }

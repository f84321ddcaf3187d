package delta

var Deflate = deflate

fuse: true

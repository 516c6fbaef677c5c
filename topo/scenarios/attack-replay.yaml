# A copy of the last protected request is dropped by ESP; its credentials in a new packet get 403.
name: "Attack: a replay"
attack: replay

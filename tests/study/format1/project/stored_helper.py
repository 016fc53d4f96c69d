MODE = "mirror"

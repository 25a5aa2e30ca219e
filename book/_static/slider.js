// Adds a range input to each figure made by booktools.slider, whose frames are stored in the page.
document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".frame-slider").forEach((slider, index) => {
    const { name, still, frames } = JSON.parse(slider.querySelector("script").textContent);
    const image = slider.querySelector("img");
    const create = (tag, properties) => Object.assign(document.createElement(tag), properties);

    const id = `frame-slider-${index}`;
    const input = create("input", { id, type: "range", min: 0, max: frames.length - 1, value: still });
    const reading = create("span", { className: "frame-slider-reading" });
    const controls = create("div", { className: "frame-slider-controls" });
    controls.append(create("label", { htmlFor: id, textContent: name }), input, reading);
    slider.append(controls);

    const show = (position) => {
      image.src = frames[position].src;
      reading.textContent = frames[position].label;
      input.setAttribute("aria-valuetext", frames[position].label);
    };
    input.addEventListener("input", () => show(input.value));
    // The theme turns the page on the left and right arrow keys.
    input.addEventListener("keydown", (event) => event.stopPropagation());
    window.addEventListener("beforeprint", () => show(still));
    window.addEventListener("afterprint", () => show(input.value));
    show(still);
  });
});

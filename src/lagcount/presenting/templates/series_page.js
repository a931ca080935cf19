const frames = JSON.parse(document.getElementById("frames").textContent);
const slider = document.getElementById("lag");
const show = () => {
  document.getElementById("pairs").setAttribute("href", frames[slider.value].image);
  document.getElementById("lag-name").textContent = frames[slider.value].lag;
};
slider.addEventListener("input", show);
document.getElementById("lag-control").hidden = frames.length < 2;
show();
